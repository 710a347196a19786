"""The plain pages that are served to someone who is not signed in."""

from html import escape
from string import Template

from starlette.responses import HTMLResponse

from carebound.access.tokens import LONGEST_NAME

_PAGE = Template("""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>$title · Carebound</title><link rel="icon" href="data:,">
<style>
  body { margin: 0; background: #f4f6f7; color: #1c2b33; font: 16px/1.5 system-ui, sans-serif; }
  main { box-sizing: border-box; max-width: 28rem; margin: 8vh auto; padding: 2rem; background: #fff;
         border: 1px solid #d9e0e4; border-radius: 12px; }
  h1 { margin: 0; font-size: 1.6rem; }
  p { margin: .5rem 0 0; }
  label { display: block; margin-top: 1.1rem; font-weight: 600; }
  small { display: block; margin-top: .25rem; color: #53646e; }
  input, button { box-sizing: border-box; width: 100%; padding: .6rem .75rem; border-radius: 8px; }
  input { margin-top: .25rem; border: 1px solid #7d8c95; font: inherit; }
  button { margin-top: 1.5rem; border: 0; background: $colour; color: #fff; font: inherit;
           font-weight: 600; cursor: pointer; }
  :focus-visible { outline: 2px solid $colour; outline-offset: 2px; }
  [role=alert] { margin-top: 1rem; padding: .6rem .75rem; border-radius: 8px;
                 background: #fdeceb; color: #8f1d14; }
</style>
<main><h1>Carebound</h1><p>$message</p>$form</main></html>
""")
_FORM = Template("""$problem
<form method="post" action="$action">
  <input type="hidden" name="next" value="$next">
  <label for="name">Your name</label>
  <input id="name" name="name" value="$name" maxlength="$longest" autocomplete="username" required
         $on_name aria-describedby="why">
  <small id="why">Shown beside your studies. To change them later, use the same name and browser.</small>
  <label for="token">Access token</label>
  <input id="token" name="token" type="password" autocomplete="current-password" required $on_token>
  <button>Sign in</button>
</form>""")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
}


def refusal_page(message: str, status: int = 403, *, again: str = "") -> HTMLResponse:
    """A page that says why not. `again` is where to start afresh, if that could help."""
    link = f'<p><a href="{escape(again)}">Try again</a></p>' if again else ""
    page = _PAGE.substitute(title="Not available", message=escape(message), form=link, colour="inherit")
    return HTMLResponse(page, status, _HEADERS)


def sign_in_page(
    message: str, *, action: str, next: str, name: str, problem: str, colour: str
) -> HTMLResponse:
    form = _FORM.substitute(
        problem=f'<p role="alert">{escape(problem)}</p>' if problem else "",
        action=escape(action),
        next=escape(next),
        name=escape(name),
        longest=LONGEST_NAME,
        on_name="" if name else "autofocus",
        on_token="autofocus" if name else "",
    )
    page = _PAGE.substitute(title="Sign in", message=escape(message), form=form, colour=escape(colour))
    return HTMLResponse(page, 401, _HEADERS)
