// Runs once for each page that is opened. See pages/widgets/arrival.py.
{
  // Streamlit scrolls one box for all pages, so a new page would open where the last was left.
  document.querySelector('[data-testid="stMain"]')?.scrollTo(0, 0);

  // st.switch_page adds two entries to the history: the old page with the new query, then the new page.
  // Back would stop at the first, which is no page. So an entry stays only if a page was drawn at it.
  if (!("drawn" in history)) {
    const push = history.pushState;
    history.pushState = (...entry) => {
      (history.drawn ? push : history.replaceState).apply(history, entry);
      history.drawn = false;
    };
    addEventListener("popstate", () => (history.drawn = true));
  }
  history.drawn = true;
}
