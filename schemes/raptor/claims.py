"""The claims of Tan et al., under the paper's conditions."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from harness.reproduction import Claim, Figure, Lab, Paper, about
from schemes.raptor.allocation import spread_equally
from schemes.raptor.layers import LAYERS, Floats
from schemes.raptor.scheme import TAN

TRIALS = 400  # the paper has 100, too few to tell schemes apart that differ in their rare failures
_UEP, _BASELINES = "uep-raptor", ("eep-raptor", "protect-left-raptor")

TABLES = np.array(
    [
        (500, 33.5, 216.6, 169.8, 0.489, 0.177, 0.147, 0.190, 0.320),
        (750, 51.5, 337.8, 250.7, 0.389, 0.158, 0.143, 0.172, 0.282),
        (1000, 69.6, 460.0, 332.2, 0.332, 0.148, 0.139, 0.160, 0.260),
        (1500, 106.0, 705.6, 496.0, 0.270, 0.138, 0.133, 0.147, 0.237),
        (2000, 142.4, 951.9, 660.3, 0.236, 0.132, 0.129, 0.140, 0.224),
        (2500, 178.9, 1198.7, 824.8, 0.215, 0.128, 0.127, 0.135, 0.216),
        (1000, 68.4, 543.0, 245.9, 0.349, 0.147, 0.156, 0.166, 0.233),
        (1500, 96.0, 833.8, 373.7, 0.294, 0.136, 0.145, 0.151, 0.211),
        (2000, 123.7, 1125.3, 501.9, 0.260, 0.130, 0.138, 0.142, 0.199),
        (2500, 151.3, 1417.2, 630.3, 0.238, 0.127, 0.134, 0.137, 0.192),
        (3000, 179.0, 1709.3, 758.7, 0.222, 0.125, 0.131, 0.133, 0.186),
        (3500, 206.6, 2001.6, 887.3, 0.209, 0.123, 0.128, 0.131, 0.183),
    ]
)
"""Tables 3 (Rena) and 4 (Soccer): R_C and each layer's R in kbit/s, each ρ, then ρ of EEP and Protect-L."""


def baseline_columns() -> Floats:
    """(12, 2): our EEP and Protect-L ratios, from the rates and the optimal ratios of `TABLES`."""
    spreads = (0, 1, 2), (0, 1)
    return np.array([[spread_equally(row[1:4], row[4:7], over)[0] for over in spreads] for row in TABLES])


def _models(lab: Lab) -> Iterator[Claim]:
    chosen = lab.run(schemes="uep-raptor", traces="iid:loss=10%", header_bytes=0, trials=1).details
    errors, ratios = (chosen.reindex(columns=[f"{key}_{x}" for x in LAYERS]) for key in ("fit_error", "rho"))
    yield Claim(
        "Mean error of the encoder's model (eqs. 2-4), in the layer where it is largest",
        published="1-9%",
        expected=(0, 9.19),
        ours=Figure(100 * float(errors.mean().max())),
        unit="%",
        null=None,
        reading="literal",
        cause="The model's form does not follow x264's curve of rate and distortion on this clip.",
    )
    layers = chosen.reindex(columns=[f"kbps_{x}" for x in LAYERS]).sum()
    lead = ratios["rho_i"] - ratios[["rho_l", "rho_r"]].max(axis=1)
    yield Claim(
        "Lead of the I layer's parity ratio over the next largest at 10% loss, mean over the rates",
        published="8-31 points",
        expected=(8.1, 31.2),
        ours=Figure(100 * float(lead.mean())),
        unit="%",
        reading="literal",
        cause="Each block gets parity for the expected loss and a few spare symbols, so only a small block "
        f"has a large ratio. The I layer has {layers['kbps_i'] / layers.sum():.0%} of the video's bytes "
        "here, and 7-8% in the paper.",
    )
    yield Claim(
        "Largest difference from the EEP and Protect-L columns of Tables 3-4, given the other columns",
        published="rounded to 0.1 points",
        expected=(0, 0.15),  # the inputs are rounded too
        ours=Figure(100 * float(np.abs(baseline_columns() - TABLES[:, 7:]).max())),
        unit="%",
        null=None,
        reading="literal",
    )


def _gains(lab: Lab) -> Iterator[Claim]:
    """The paper gives one lead over the baselines together, so it is measured over the better of them."""
    claims, points = [], []
    for loss, published, expected in ((10, "1 dB", about(1)), (20, "nearly 2 dB", (1.5, 2.0))):
        options = {"traces": f"iid:loss={loss}%", "rates": lab.rates[-1], "header_bytes": 0}
        run = lab.run(schemes=[_UEP, *_BASELINES], trials=TRIALS, **options)
        table = run.table.assign(failed=100 * (run.table["residual_loss"] > 0))
        means = table.groupby("scheme")[["psnr", "failed"]].mean().reindex([_UEP, *_BASELINES])
        points += [
            {
                "Scheme": name,
                "Loss": f"{loss}%",
                "PSNR, dB": psnr,
                "Trials with a failed block": f"{failed:.0f}%",
            }
            for name, psnr, failed in means.itertuples()
        ]
        better = max(_BASELINES, key=means["psnr"].fillna(0).to_dict().__getitem__)
        ratios = run.details.set_index("scheme").reindex(
            index=[_UEP, better], columns=[f"rho_{x}" for x in LAYERS]
        )
        apart = ratios.diff().abs().max().max()
        claims.append(
            Claim(
                f"Gain over both baselines at {loss}% loss, at the highest rate",
                published=published,
                expected=expected,
                ours=lab.gain(table, _UEP, better),
                reading="literal",
                cause=f"At {loss}% loss the optimal parity ratios lie within {100 * apart:.1f} points "
                f"of those of {better}. Eq. 6 plans for the mean number of arrivals, so blocks often fail "
                "with either.",
            )
        )
    yield claims[0]
    yield dataclasses.replace(claims[1], points=points)


def _claims(lab: Lab) -> Iterator[Claim]:
    yield from _models(lab)
    yield from _gains(lab)


PAPER = Paper(
    TAN,
    "uep-raptor",
    "GOP 30, 150-byte slices, independent losses, no packet headers, and the PSNR of eq. 23 in each trial.",
    _claims,
    frames=30,
)
