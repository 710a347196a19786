// Keeps what is typed along a table's row. See pages/widgets/grid.py.
const TABLE = '[data-testid="stDataFrame"] canvas';
const OPEN_CELL = "#portal textarea, #portal input";
const page = (window.tables ??= { waiting: [], busy: false, lastKey: "", lastAt: 0 });

const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
const inCell = () => document.activeElement.matches(OPEN_CELL);
const inTable = () => Boolean(document.activeElement.closest(TABLE));
const isLetter = ({ key }) => key.length === 1;

async function until(holds) {
  for (let frames = 0; frames < 20 && !holds(); frames++) await frame();
  await frame();
}

// A cell opens and closes some frames after its key. While the page is being redrawn, the keys that follow
// would arrive sooner, and be lost: 94 would be entered as 4. So they wait here for their turn.
async function takeTurns(first) {
  page.busy = true;
  for (let press = first; press; press = page.waiting.shift()) {
    const wasInCell = inCell();
    if (press !== first) replay(press);
    if (wasInCell && ["Tab", "Enter", "Escape"].includes(press.key)) await until(inTable);
    else if (!wasInCell && (isLetter(press) || press.key === "Enter")) await until(inCell);
    else if (!(wasInCell && page.waiting.length && isLetter(page.waiting[0]))) await frame();
  }
  page.busy = false;
}

function replay(press) {
  if (inCell() && isLetter(press)) document.execCommand("insertText", false, press.key);
  else if (inCell() && press.key === "Backspace") document.execCommand("delete");
  else if (inCell() && press.key === "Delete") document.execCommand("forwardDelete");
  else document.activeElement.dispatchEvent(new KeyboardEvent("keydown", press));
}

function onKey(press) {
  const isShortcut = press.ctrlKey || press.metaKey || press.altKey || press.isComposing || press.key === "Shift";
  if (!press.isTrusted || isShortcut || !(page.busy || inCell() || inTable())) return;
  Object.assign(page, { lastKey: press.key, lastAt: performance.now() });
  if (!page.busy) takeTurns(press);
  else {
    page.waiting.push(press);
    press.preventDefault();
    press.stopImmediatePropagation();
  }
}

export default function ({ setStateValue }) {
  page.listening?.abort();
  page.listening = new AbortController();
  document.addEventListener("keydown", onKey, { capture: true, signal: page.listening.signal });

  // A table that is behind the draft is redrawn once nobody is typing in it, since that closes its cell.
  clearInterval(page.watch);
  page.watch = setInterval(() => {
    const behind = document.querySelector('[data-table-behind]:not([data-table-behind=""])')?.dataset.tableBehind;
    const pause = inTable() ? (page.lastKey === "Tab" ? 3000 : 300) : 0;
    if (behind && behind !== page.asked && !inCell() && performance.now() - page.lastAt > pause) {
      page.asked = behind;
      setStateValue("refresh", behind);
    }
  }, 50);
  return () => {
    page.listening.abort();
    clearInterval(page.watch);
  };
}
