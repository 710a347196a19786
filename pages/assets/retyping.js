// Counts, for each field, how often its value was typed over itself. See pages/widgets/binding.py.
export default function ({ setStateValue }) {
  const page = (window.retyping ??= { counts: {}, before: null, typed: false });
  const confirm = (field) => {
    const key = field.closest?.("[class*='st-key-bound']")?.className.match(/st-key-(bound\w+)/)?.[1];
    if (key && field.value && field.value === page.before && field.closest(".stNumberInput, .stTextInput")) {
      page.counts[key] = (page.counts[key] ?? 0) + 1;
      setStateValue("counts", { ...page.counts });
    }
    Object.assign(page, { before: field.value, typed: false });
  };
  const listeners = {
    focusin: ({ target }) => Object.assign(page, { before: target.value, typed: false }),
    input: () => (page.typed = true),
    keydown: ({ key, target }) => key === "Enter" && confirm(target),
    focusout: ({ target }) => page.typed && confirm(target),
  };
  page.listening?.abort();
  page.listening = new AbortController();
  for (const [event, listener] of Object.entries(listeners)) {
    document.addEventListener(event, listener, { capture: true, signal: page.listening.signal });
  }
}
