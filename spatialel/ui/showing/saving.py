"""The sidebar: saving a project, what is unsaved, and what becomes of the work."""

from functools import partial
from pathlib import PurePath

import streamlit as st

from spatialel.core.errors import InputError
from spatialel.exports.project.api import SUFFIX, project_content
from spatialel.ui.state import session
from spatialel.ui.state.on_disk import DiskCopy
from spatialel.ui.state.work import Workspace
from spatialel.ui.text import plain

SECONDS_FOR_THE_BROWSER_TO_ASK = 5


def project_controls() -> None:
    space = session.workspace()
    st.download_button(
        "Save project",
        partial(_content, space),
        file_name=PurePath(space.work.name.split(" + ")[0]).stem + SUFFIX,
        mime="application/octet-stream",
        on_click=_wait_for_content,
        args=[space],
        icon=":material/save:",
        width="stretch",
        key="save project",
    )
    st.session_state["slot for what is unsaved"] = st.empty()
    show_unsaved()
    with st.popover("Your work", type="tertiary", icon=":material/schedule:"):
        st.markdown(
            f"Your data, choices and results are held for this browser {session.holding()}. A "
            "link never shows your files to anyone.\n\nTo keep them for good, save a project. It "
            "opens on the Data page."
        )
        if session.on_own_computer():
            _disk_controls(space)
        st.button("Forget my work now", on_click=session.forget, icon=":material/delete:")


def show_unsaved() -> None:
    """Also for a page that changes the work after the sidebar was drawn."""
    space, slot = session.workspace(), st.session_state["slot for what is unsaved"]
    if space.disk is not None and space.disk.problem is None:
        slot.caption(":material/hard_drive: Kept on this computer")
    elif space.unsaved:
        slot.caption(":material/edit: Unsaved changes")
    else:
        slot.empty()


def _disk_controls(space: Workspace) -> None:
    def switched() -> None:
        if space.disk is None:
            DiskCopy(st.session_state["key"], space).write()
        else:
            space.disk.remove()

    st.toggle(
        "Keep my work on this computer",
        space.disk is not None,
        key=f"on disk {space.disk is not None}",
        on_change=switched,
    )
    if space.disk is None:
        st.caption("It is then written to disk as you go, and comes back if the app stops.")
    else:
        st.caption(plain(f"It is in {space.disk.folder}. Switching this off deletes that copy."))


def _content(space: Workspace) -> bytes:
    """Streamlit calls this on a thread of its own, and shows no reason if it fails."""
    with space.saving:
        space.save_started.set()
        revision = space.revision
        try:
            content = project_content(space.project())
        except InputError as error:
            space.save_problem = str(error)
            raise
        space.saved, space.save_problem = revision, None
        return content


def _wait_for_content(space: Workspace) -> None:
    """So that the page which follows the click knows whether the file was made."""
    space.save_started.wait(SECONDS_FOR_THE_BROWSER_TO_ASK)
    with space.saving:
        space.save_started.clear()
