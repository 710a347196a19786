"""A study's currency. It changes how money is written, and converts nothing."""

from functools import cache

#: Offered first on the form. Any other ISO 4217 code works too.
COMMON = ["USD", "GBP", "EUR", "CAD", "AUD", "NZD", "CHF", "SEK", "NOK", "DKK", "JPY", "INR", "SGD", "ZAR"]
#: Known without loading Babel's tables, which every worker would otherwise wait for.
_SIGNS = {"USD": "$", "GBP": "£", "EUR": "€"}


def checked(code: str) -> str:
    code = code.strip().upper()
    if code not in _SIGNS:
        from babel.numbers import is_currency

        if not is_currency(code):
            raise ValueError(
                f"currency: {code!r} is not a currency's code. Give one such as USD, GBP or EUR."
            )
    return code


@cache
def symbol(code: str) -> str:
    if code in _SIGNS:
        return _SIGNS[code]
    from babel.numbers import get_currency_symbol

    return get_currency_symbol(code, locale="en")
