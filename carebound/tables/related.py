"""Tells a table's own faults from those that lie in how it fits a scenario's other tables."""

from collections.abc import Mapping
from typing import Any

from carebound.tables.table import row_type
from models.inputs import Declared, Inputs, declared, validate


def other_tables_at_fault(model: type[Inputs], tables: Mapping[str, list[dict[str, Any]]]) -> list[Declared]:
    """The default tables that the failing checks consult. Empty if any check fails without consulting one."""
    fields = declared(model)
    consulted: list[str] = []

    def watch(inputs: Inputs, name: str) -> Any:
        if name in fields and fields[name].row and name not in tables:
            consulted.append(name)
        return object.__getattribute__(inputs, name)

    watched: Any = type(model.__name__, (model,), {"__getattribute__": watch, "__module__": __name__})
    given = {name: [validate(row_type(fields[name]), row) for row in rows] for name, rows in tables.items()}
    inputs = watched.model_construct(**dict(validate(model, {})) | given)
    at_fault: dict[str, Declared] = {}
    for check in model.__pydantic_decorators__.model_validators.values():
        consulted.clear()
        try:
            if check.info.mode == "after":
                check.func(inputs)
        except ValueError:
            if not consulted:
                return []
            at_fault |= {name: fields[name] for name in consulted}
        except LookupError:  # It relies on an earlier check, which failed.
            continue
    return list(at_fault.values())
