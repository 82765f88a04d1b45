"""Every colour. The hues are Okabe and Ito's, which colour-blind readers can tell apart."""

BLUE, AMBER, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, ORANGE, YELLOW = "#56B4E9", "#D55E00", "#F0E442"
PALE_BLUE, CREAM, PAPER_WHITE = "#9ecae1", "#f5ecd0", "#f7f7f7"
INK, DARK_GREY, GREY, LIGHT_GREY, PALE_GREY = "#222222", "#555555", "#888888", "#a6a6a6", "#d9d9d9"

DISTINCT = [BLUE, AMBER, GREEN, PINK, SKY, ORANGE, YELLOW]
# Viridis from light to dark, and ColorBrewer's blue to red and blues.
SEQUENTIAL = ["#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154"]
DIVERGING = ["#2166ac", "#67a9cf", "#d1e5f0", "#fddbc7", "#ef8a62", "#b2182b"]
BLUES = [PALE_BLUE, "#4292c6", "#08519c"]
DEEP_RED, DEEP_BLUE = "#67001f", "#053061"
VERDICT_COLOURS = {"above": ORANGE, "below": BLUE, "cannot tell": LIGHT_GREY}
# Paler than "cannot tell", for maps on which most places get no verdict.
UNDECIDED = "#c9c9c9"
CLUSTER_COLOURS = {
    "high-high": ORANGE,
    "low-low": BLUE,
    "high-low": AMBER,
    "low-high": SKY,
    "high": ORANGE,
    "low": BLUE,
    "not significant": UNDECIDED,
    "no neighbours": CREAM,
}
# The background of a map stays paler than any class of the data.
WATER, LAND, COAST, WHITE = "#e3edf3", "#fbfaf7", "#a9bcc8", "#ffffff"
