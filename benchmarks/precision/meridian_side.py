"""Runs in Meridian GeoX's environment: DAILY_CSV SHARE TEST_START... in, one line of JSON out."""

import json
import sys
import time

import meridian_geox as geox
import numpy as np
import pandas as pd


def tested(whole: pd.DataFrame, share: float, start: pd.Timestamp) -> dict[str, float]:
    end = start + pd.Timedelta(days=27)
    daily = whole[whole.date.between(start - pd.Timedelta(weeks=52), end)]
    during = daily[daily.date >= start]
    began = time.process_time()
    designs = geox.run_design(
        daily[daily.date < start],
        geox.DesignConfig(experiment_duration=pd.Timedelta(days=28).to_pytimedelta()),
        geox.Constraints(max_conversions_percent=share),
    ).designs.values()
    seconds, found = time.process_time() - began, []
    for design in designs:
        # Placebos only shape the interval, which is not compared.
        placebos = {"n_placebo_candidates": 2000, "n_top_placebos": 20}
        config = geox.AnalysisConfig(design, start, end, **placebos)
        (cell,) = geox.analyze(daily, config).results.values()
        (geos,) = (each.treatment_geos for each in design.designs.values())
        treated = during[during.location.isin(geos)].conversions.sum()
        found.append((abs(cell.lift.point_estimate) / treated, treated / during.conversions.sum()))
    error, drawn = map(float, np.mean(found, axis=0))
    return {"error": error, "share": drawn, "seconds": seconds}


file, cap, *starts = sys.argv[1:]
frame = pd.read_csv(file, parse_dates=["date"], dtype={"geo": str, "response": float})
frame = frame.rename(columns={"geo": "location", "response": "conversions"})
print(json.dumps([tested(frame, float(cap), pd.Timestamp(start)) for start in starts]))
