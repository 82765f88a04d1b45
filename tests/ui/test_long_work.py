import re
import threading

import spatialel as sel
from spatialel.core import progress
from spatialel.ui.jobs import Job
from tests.ui.visiting import control, enter, go, latest, press, said, space, tables, visit, work


def test_sar_el_on_a_large_map_waits_for_its_button():
    app = visit("sar_el", sel.example("lucas_houses"), sar_form="corrected")
    assert control(app, "Run") and re.search(r"This takes about \d+ seconds", said(app.markdown))
    assert not space(app).jobs and not work(app).latest


def test_placebos_start_on_a_button_and_wait_again_when_the_model_changes():
    app = visit("placebo", placebo_methods=["hc1"])
    assert not tables(app)
    assert latest(press(app, "Run the placebos"), "placebo").settings["term"] == "inc"
    assert tables(go(go(app, "data"), "placebo"))
    assert not tables(enter(app, "Term of interest", "hoval"))


def test_a_stopped_job_ends_at_its_next_report():
    reported = threading.Event()

    def endless():
        while True:
            try:
                progress.report(0.25, "Going round")
            except Exception:
                continue
            reported.set()

    job = Job(endless)
    assert reported.wait(60) and (job.fraction, job.doing) == (0.25, "Going round")
    job.stop()
    assert job.ended.wait(60) and job.value is job.error is None


def test_one_tab_leaves_the_work_of_another_running():
    app, release = visit("data"), threading.Event()
    space(app).jobs["other tab's",] = job = Job(release.wait)
    job.tab = "other"
    assert latest(go(app, "persistence"), "persistence") and not job.stopped
    release.set()
