import json

import pytest

import spatialel as sel

WHEAT = ("block-el", "example:wheat", "--formula", "grain ~ 1")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        (
            "--size 4 --disjoint --calibration bartlett --adjust 1 --no-shrink --seed 3",
            {
                "blocks": sel.LatticeBlocks(4, False),
                "calibration": "bartlett",
                "adjust": 1.0,
                "shrink": False,
                "seed": 3,
            },
        ),
        (
            "--cell 5,7 --estimate quantile --quantile 0.25 --quantile 0.5 --hypothesis q50=4",
            {
                "blocks": sel.LatticeBlocks(cell=(5, 7)),
                "estimate": "quantile",
                "quantile": [0.25, 0.5],
                "hypothesis": "q50=4",
            },
        ),
        (
            "--estimate variogram --lag 1,0 --lag 1,-1 --constraint gamma(1,0)=gamma(1,-1)",
            {
                "estimate": "variogram",
                "lags": [(1, 0), (1, -1)],
                "constraint": "gamma(1,0)=gamma(1,-1)",
            },
        ),
    ],
)
def test_flags_give_what_python_gives(run_command, flags, options):
    ran = run_command(*WHEAT, *flags.split(), "--json")
    assert (
        json.loads(ran.out) == sel.block_el("grain ~ 1", sel.example("wheat"), **options).to_dict()
    )


def test_focus_prints_the_interval_by_block_size(run_command):
    ran = run_command(
        *WHEAT, "--blocks", "lattice", "--calibration", "chi2", "--focus", "Intercept"
    )
    assert "Intercept by block size" in ran.out


@pytest.mark.parametrize("flags", ["--size 3 --side 0.3", "--cell wide", "--blocks progressive"])
def test_bad_flags_exit_with_a_message(run_command, flags):
    ran = run_command(*WHEAT, *flags.split())
    assert (ran.code, ran.out, ran.err[:6]) == (2, "", "Error:")
