"""Prints, as JSON, the totals that yt finds in each data file given as an argument."""

import json
import sys

import yt


def totals(path):
    dataset = yt.load(path)
    leaves = dataset.all_data()
    volume = leaves["index", "cell_volume"]
    mass = leaves["gas", "density"] * volume
    speed_squared = sum(leaves["flash", f"vel{axis}"] ** 2 for axis in "xyz")
    magnetic = leaves["gas", "magnetic_energy_density"] * volume
    roots = dataset.index.select_grids(0)
    return {
        "time": float(dataset.current_time),
        "cells": len(volume),
        "mass": float(mass.sum().in_cgs()),
        "root_mass": float(
            sum(root["flash", "dens"].d.sum() * root.dds.d.prod() for root in roots)
        ),
        "kinetic": float((0.5 * mass * speed_squared).sum().in_cgs()),
        "magnetic": float(magnetic.sum().to("erg")),
    }


yt.set_log_level("error")
json.dump([totals(path) for path in sys.argv[1:]], sys.stdout)
