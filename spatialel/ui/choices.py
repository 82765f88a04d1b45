"""Controls whose values live in the visitor's work, by name.

So they last across pages and reloads, and go into links and project files: a released name stays.
Streamlit's state only mirrors them. A value that a control cannot take gives way to its default.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from spatialel.core.uploads import Upload
from spatialel.ui.state.session import work, workspace
from spatialel.ui.text import plain

FIRST: Any = object()


def choose(name: str, value: Any) -> None:
    """Set a choice, as its control would."""
    work().choices[name] = value
    work().unchecked.discard(name)
    workspace().changed()


def chosen(name: str, default: Any = None) -> Any:
    """A choice as it is stored, which no control may have checked."""
    return work().choices.get(name, default)


def start_controls(page: str) -> None:
    """Before a page's controls. What is said of an unusable value goes where this is called."""
    state = st.session_state
    if state.get("controls of") != (page, work().token):
        state["controls of"], state["controls"] = (page, work().token), {}
    state["on this page"], state["unusable"] = set(), st.empty()
    state["unusable labels"] = []


def on_this_page(name: str) -> bool:
    """Whether a control for the choice has been drawn in this run."""
    return name in st.session_state["on this page"]


def pick(
    label: str,
    name: str,
    options: Iterable[Any],
    default: Any = FIRST,
    widget: Callable[..., Any] = st.selectbox,
    **settings: Any,
) -> Any:
    """One of `options`; a mapping gives their labels. A `default` of None lets it be emptied."""
    listed = list(options)
    if isinstance(options, Mapping):
        settings["format_func"] = options.__getitem__
    default = next(iter(listed), None) if default is FIRST else default
    value = _usable(label, name, default, lambda v: v in listed or (v is None and default is None))
    if default is None and None not in listed:
        settings["index"] = None
    value = listed[listed.index(value)] if value in listed else None
    return widget(label, listed, **settings, **wired(name, value, listed))


def slide(
    label: str, name: str, options: Iterable[Any], default: Any = FIRST, **settings: Any
) -> Any:
    """`pick` on a slider."""
    return pick(label, name, options, default, st.select_slider, **settings)


def pick_many(
    label: str, name: str, options: Iterable[Any], default: Iterable[Any] = (), **settings: Any
) -> list[Any]:
    """Any of `options`."""
    listed = list(options)
    if isinstance(options, Mapping):
        settings["format_func"] = options.__getitem__
    if name in work().choices and not isinstance(chosen(name), list):
        work().choices[name] = [chosen(name)]  # a link spells a list of one as the one

    def fits(item: Any) -> bool:
        typed = settings.get("accept_new_options") and isinstance(item, (str, int, float))
        return typed or item in listed

    most = settings.get("max_selections", math.inf)
    value = _usable(label, name, list(default), lambda v: all(map(fits, v)) and len(v) <= most)
    listed = list(dict.fromkeys([*listed, *value]))
    return st.multiselect(label, listed, **settings, **wired(name, value, options))


def number(
    label: str,
    name: str,
    default: float | None = None,
    least: float | None = None,
    most: float | None = None,
    whole: bool = False,
    widget: Callable[..., Any] = st.number_input,
    **settings: Any,
) -> Any:
    """A number within bounds. With a `default` of None it can be emptied."""
    kind = int if whole else float

    def fits(value: Any) -> bool:
        if type(value) not in (int, kind):
            return value is None and default is None
        low, high = -1e15 if whole else -1e300, 1e15 if whole else 1e300
        return (low if least is None else least) <= value <= (high if most is None else most)

    value = _usable(label, name, default, fits)
    least, most, first, value = (
        None if each is None else kind(each) for each in (least, most, default, value)
    )
    settings = ({"step": 1} if whole else {"format": "%g"}) | settings
    return widget(label, least, most, first, **settings, **wired(name, value, (least, most)))


def switch(label: str, name: str, default: bool = False, **settings: Any) -> bool:
    """On or off. A disabled switch is off."""
    value = _usable(label, name, bool(default), lambda v: isinstance(v, bool))
    return st.toggle(label, **settings, **wired(name, value and not settings.get("disabled")))


def text(label: str, name: str, widget: Callable[..., Any] = st.text_input, **settings: Any) -> str:
    """Typed text, stripped."""
    value = _usable(label, name, "", lambda v: isinstance(v, str))
    return widget(label, **settings, **wired(name, value)).strip()


def uploads(label: str, name: str, **settings: Any) -> list[Upload]:
    """Uploaded files. They stay when the uploader empties, as it does on another page."""
    key = f"{name} {work().token}"

    def hold() -> None:
        files = st.session_state[key]
        if files := files if isinstance(files, list) else list(filter(None, [files])):
            choose(name, [Upload.of(file.name, file.getvalue()) for file in files])

    st.file_uploader(label, key=key, on_change=hold, **settings)
    return _usable(
        label, name, [], lambda v: isinstance(v, list) and all(isinstance(f, Upload) for f in v)
    )


def wired(
    name: str, value: Any, options: Any = None, store: Callable[[Any], None] | None = None
) -> dict[str, Any]:
    """Widget arguments under which it shows `value`, and hands a change to `choose` or `store`.

    A value that changed from outside gets a new widget: the browser may not have the old one on
    screen, and would then send its old value back.
    """
    state, controls = st.session_state, st.session_state["controls"]
    key, *shown = controls.get(name, (None, None, None))
    options = list(options or ())
    if key is None or shown != [value, options]:
        state["widgets made"] = state.get("widgets made", 0) + 1
        key = f"{name} {state['widgets made']}"
        state[key] = value
    controls[name] = key, value, options
    state["on this page"].add(name)

    def changed() -> None:
        controls[name] = key, state[key], options
        (store or partial(choose, name))(state[key])

    return {"key": key, "on_change": changed, "persist_state": "page"}


def _usable(label: str, name: str, default: Any, fits: Callable[[Any], bool]) -> Any:
    choices, unchecked = work().choices, work().unchecked
    if name not in choices:
        return default
    from_outside = name in unchecked
    unchecked.discard(name)
    if fits(choices[name]):
        return choices[name]
    if from_outside:
        del choices[name]
        labels = st.session_state["unusable labels"]
        labels.append(label)
        st.session_state["unusable"].warning(
            plain(f"These settings do not suit the data, and were reset: {', '.join(labels)}.")
        )
    return default
