// Where a control's value goes in a request, so that the JSON pointer of a server's error leads to that control.

export class Place {
  /** All places of one request share `claims`, from path to control, and `faults`, the errors found before sending. */
  constructor(path = [], claims = new Map(), faults = []) {
    this.path = path;
    this.claims = claims;
    this.faults = faults;
  }

  at(key) {
    return new Place([...this.path, String(key)], this.claims, this.faults);
  }

  claim(control) {
    this.claims.set(JSON.stringify(this.path), control);
  }

  /** The control that is nearest to `pointer`, and the steps that remain from there. */
  find(pointer) {
    const steps = pointer.split("/").slice(1);
    const path = steps.map((step) => decodeURIComponent(step).replaceAll("~1", "/").replaceAll("~0", "~"));
    for (let length = path.length; length > 0; length--) {
      const control = this.claims.get(JSON.stringify(path.slice(0, length)));
      if (control) return { control, path, rest: path.slice(length) };
    }
    return { control: null, path, rest: path };
  }
}
