"""How often the default model fits: every 36-month window from a January, for each of Indonesia's provinces."""

import numpy as np

import denguefit
from common import CASES, POPULATIONS, require_indonesia
from denguefit.data.cases.reader import CaseFile

require_indonesia()
fits, refused = [], 0
for region in CaseFile(CASES).chosen:
    for year in range(2010, 2022):
        window = {"from_month": f"{year}-01", "to_month": f"{year + 2}-12"}
        try:
            fit = denguefit.fit(CASES, region=region, populations=POPULATIONS, method="none", jobs=1, **window)
        except denguefit.InputError as error:
            refused += 1
            print(f"{year}: {error}", flush=True)
            continue
        is_mended = any(notice.key.endswith("_instead") for notice in fit.notices)
        fits.append((fit.converged, fit.r_squared, is_mended))
        if is_mended or not fit.converged:
            print(f"{region} {year}: ok {fit.converged}, R² {fit.r_squared:.2f}, other noise {is_mended}", flush=True)
is_ok, qualities, is_mended = np.transpose(fits)
qualities = qualities[is_ok > 0]
print(f"{is_ok.sum():.0f} of {len(fits) + refused} are ok, {is_mended.sum():.0f} with other noise; {refused} refused.")
print(f"Among those that are ok, R² has a median of {np.median(qualities):.2f}, and is at least {qualities.min():.2f}.")
