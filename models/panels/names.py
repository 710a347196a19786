"""The names of the decisions."""

MOVES, SAME_DAY = "patients to move", "same-day slots"


def share_of(group: str, panel: str) -> str:
    """The decision on how much of a patient group a panel holds."""
    return f"share of {group!r} on {panel!r}"


def clinic_of(panel: str) -> str:
    """The decision on where a panel's physician works."""
    return f"clinic of {panel!r}"


def virtual_hours_of(panel: str) -> str:
    """The decision on a physician's time for virtual care."""
    return f"virtual hours of {panel!r}"
