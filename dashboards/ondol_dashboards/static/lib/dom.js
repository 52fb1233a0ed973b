// Builds and updates elements. Strings only ever become text nodes, so users' text cannot become markup.

/** An HTML element. Attributes named `on...` are listeners; null and false leave an attribute out. */
export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** An SVG element, as `h`. */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else setAttributes(element, { [name]: value });
  }
  element.append(...children);
  return element;
}

export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value == null || value === false) element.removeAttribute(name);
    else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}

/** Unchanged text is left alone, which keeps a selection and keeps a screen reader quiet. */
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

/** Likewise for an element's children, each of which is left alone if it is unchanged. */
export function setChildren(element, children) {
  if (element.children.length !== children.length) element.replaceChildren(...children);
  else children.forEach((child, at) => child.isEqualNode(element.children[at]) || element.children[at].replaceWith(child));
}

/**
 * Keeps one component (`{element, update(item, context)}`) per item inside `parent`, in order.
 * Components outlive updates, so focus and half-made edits do too.
 */
export function keyedList(parent, keyOf, create) {
  let shown = new Map();
  return (items, context) => {
    const next = new Map(items.map((item) => [keyOf(item), shown.get(keyOf(item)) ?? create(item)]));
    for (const [key, component] of shown) if (!next.has(key)) component.element.remove();
    let place = parent.firstElementChild;
    for (const { element } of next.values()) {
      if (element === place) place = place.nextElementSibling;
      else parent.insertBefore(element, place);
    }
    for (const item of items) next.get(keyOf(item)).update(item, context);
    shown = next;
  };
}
