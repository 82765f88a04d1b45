from spatialel.teaching.cases.wheat import study
from spatialel.ui.cases import show_study
from spatialel.ui.navigation import start_page
from spatialel.ui.running import compute

start_page(
    "The wheat field",
    "One field, treated alike throughout, was harvested in 500 plots. How well do they pin down "
    "the mean yield, and how alike are neighbouring plots?",
)
show_study(compute(study), "wheat")
