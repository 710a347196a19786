from playwright.sync_api import expect

from tests.browser.driving import choose, open_tab, press, settle, type_into


def wait_for_the_end(page):
    page.wait_for_url("**/lab?id=*")
    expect(page.locator(".js-plotly-plot").last).to_be_visible()
    expect(page.get_by_role("button", name="Stop", exact=True)).to_have_count(0)
    settle(page)
    expect(page.locator(".js-plotly-plot")).to_have_count(1)


def test_a_race_is_refused_then_run_and_survives_a_reload(page, server):
    page.goto(f"{server}/lab")
    expect(page.locator(".st-key-landscape .main-svg").first).to_be_visible()
    type_into(page, "Evaluations", 20)
    expect(page.get_by_text("20 is too small for")).to_be_visible()
    expect(page.get_by_role("button", name="Run the race")).to_have_count(0)
    type_into(page, "Evaluations", 400)
    type_into(page, "Seeds", 2)
    press(page, "Run the race")
    wait_for_the_end(page)

    page.reload()
    expect(page.get_by_role("row")).to_have_count(6)
    expect(page.get_by_role("row").last).to_contain_text("2")
    expect(page.get_by_text("True value", exact=True)).to_be_visible()
    type_into(page, "Seeds", 3)
    expect(page.get_by_text("This is still the earlier run")).to_be_visible()


def test_pbnb_is_replayed_over_the_true_contour(page, server):
    page.goto(f"{server}/lab")
    open_tab(page, "Replay PBnB")
    choose(page, "Function", "Sphere")
    press(page, "Run PBnB")
    wait_for_the_end(page)
    expect(page.get_by_text("The true edge is at 12.7")).to_be_visible()
    expect(page.get_by_text("It claims, with 95% confidence")).to_be_visible()
    page.get_by_role("slider", name="Step of the search").press("Home")
    expect(page.get_by_text("It claims")).to_have_count(0)


def test_the_adaptive_searches_stand_beside_their_bounds(page, server):
    page.goto(f"{server}/lab?id=nothing")
    expect(page.get_by_text("There is no lab run at this link")).to_be_visible()
    open_tab(page, "Adaptive search in theory")
    expect(page.get_by_text("Measured mean")).to_have_count(2)
