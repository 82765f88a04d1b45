import spatialel as sel
from spatialel.ui.display import show_result
from spatialel.ui.navigation import start_page
from spatialel.ui.running import compute

start_page("Intervals that hold on map data")
show_result(compute(sel.compare, "pctbach ~ 1", compute(sel.example, "georgia")), 0.95)
