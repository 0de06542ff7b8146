// The browser's accelerometer, in harnet's units and axes: m/s² with gravity, and +9.8 on z for a phone that lies face up.

// Every browser on iOS gives the opposite signs. An iPad calls itself a Macintosh, but no Mac has a touch screen.
// `requestPermission` is no sign of iOS, since it is part of the standard.
const isIos = /iPhone|iPad|iPod|Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 0;
const SIGN = isIos ? -1 : 1;

/** Call this straight from a tap: iOS asks the person only then. */
export async function askForMotion() {
  if (!isSecureContext) throw new Error("Motion sensors need a secure page. Open it over https, or on localhost.");
  if (!window.DeviceMotionEvent) throw new Error("This browser has no motion sensors.");
  const answer = await DeviceMotionEvent.requestPermission?.();
  if (answer === "denied") {
    throw new Error("Motion access was refused. Allow it for this site, or restart the browser to be asked again.");
  }
}

/** Calls `onSample(microseconds, [x, y, z])` until the returned function is called. */
export function listen(onSample) {
  function onMotion(event) {
    const { x, y, z } = event.accelerationIncludingGravity ?? {};
    if (![x, y, z].every(Number.isFinite)) return; // A computer with no sensor sends one event of nulls.
    onSample(Math.round(event.timeStamp * 1000), [SIGN * x, SIGN * y, SIGN * z]);
  }
  addEventListener("devicemotion", onMotion);
  return () => removeEventListener("devicemotion", onMotion);
}
