// The corrections that a reviewer has made but not yet saved. They live in the form's hidden fields,
// so a refusal from the server loses none.

const byId = (id) => document.getElementById(id);
const seconds = (time) => `${time.toFixed(3)} s`;

export class Corrections {
  marks = [];
  rejected = [];
  #form = byId("corrections");

  constructor(currentView, onChange) {
    if (!this.#form) return;
    this.onChange = onChange;
    this.marks = JSON.parse(this.#form.elements.marks.value || "null") ?? [];
    this.rejected = JSON.parse(this.#form.elements.rejected.value || "null") ?? [];
    byId("mark-move").onclick = () => this.#changeMark(byId("mark-to").valueAsNumber);
    byId("mark-chosen").onchange = byId("mark-to").onchange = onChange;
    byId("mark-drop").onclick = () => this.#changeMark(null);
    byId("stretch-reject").onclick = () => {
      const [start, end] = currentView();
      this.rejected.push({ start, end });
      this.#changed();
    };
    this.#list();
  }

  get chosenAt() {
    const chosen = byId("mark-chosen")?.value;
    return chosen ? Number(chosen.split(" ")[1]) : null;
  }

  get targetAt() {
    return this.chosenAt !== null && byId("mark-to").value ? byId("mark-to").valueAsNumber : null;
  }

  offerMarks(marks) {
    if (!this.#form) return;
    const select = byId("mark-chosen");
    const chosen = select.value;
    const options = marks.map(({ kind, name, time }) => new Option(`${name} at ${seconds(time)}`, `${kind} ${time}`));
    select.replaceChildren(new Option(marks.length ? "Choose a mark…" : "No marks in view", ""), ...options);
    select.value = options.some((option) => option.value === chosen) ? chosen : "";
  }

  // A click chooses a mark or, once one is chosen, the place to move it to.
  click(time, nearestMark) {
    if (!this.#form) return;
    if (byId("mark-chosen").value) byId("mark-to").value = time.toFixed(3);
    else if (nearestMark) byId("mark-chosen").value = `${nearestMark.kind} ${nearestMark.time}`;
    this.onChange();
  }

  #changeMark(to) {
    const [kind, from] = byId("mark-chosen").value.split(" ");
    if (!kind) return byId("mark-chosen").focus();
    if (Number.isNaN(to)) return byId("mark-to").focus();
    this.marks = this.marks.filter((each) => each.kind !== kind || each.from_s !== Number(from));
    this.marks.push({ kind, from_s: Number(from), to_s: to });
    byId("mark-chosen").value = byId("mark-to").value = "";
    this.#changed();
  }

  #changed() {
    this.#form.elements.marks.value = JSON.stringify(this.marks);
    this.#form.elements.rejected.value = JSON.stringify(this.rejected);
    this.#list();
    this.onChange();
  }

  #list() {
    const describeMark = ({ kind, from_s, to_s }) =>
      `${to_s === null ? "Drop" : "Move"} ${kind.toUpperCase()} at ${seconds(from_s)}${to_s === null ? "" : ` to ${seconds(to_s)}`}`;
    byId("pending").replaceChildren(
      ...this.marks.map((each, index) => this.#item(describeMark(each), () => this.marks.splice(index, 1))),
      ...this.rejected.map(({ start, end }, index) =>
        this.#item(`Reject ${seconds(start)} to ${seconds(end)}`, () => this.rejected.splice(index, 1)),
      ),
    );
  }

  #item(text, remove) {
    const undo = Object.assign(document.createElement("button"), { type: "button", className: "btn btn-sm btn-link", textContent: "Undo" });
    undo.onclick = () => {
      remove();
      this.#changed();
    };
    const item = document.createElement("li");
    item.append(text, undo);
    return item;
  }
}
