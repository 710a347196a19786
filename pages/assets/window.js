// Tells the server when the window's width passes one of `data.steps`. See pages/widgets/window.py.
export default function ({ data, setStateValue }) {
  let told = data.known;
  const tell = () => {
    const step = data.steps.find((least) => innerWidth >= least);
    if (step !== told) setStateValue("step", (told = step));
  };
  tell();
  addEventListener("resize", tell);
  return () => removeEventListener("resize", tell);
}
