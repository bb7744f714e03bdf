"""The paper's numerical results, measured again. It takes about five minutes on two cores."""

import numpy as np
from measure import crossing, print_machine, print_table
from scipy.optimize import curve_fit

import polycodes as pc

NOISY = {"noise": "phenomenological"}
SLOW = {"q": 60, "max_steps": 20_000}
RINGS, TORI, SURFACES = (32, 64, 128, 256), (24, 32, 48, 64), (13, 19, 25)

THRESHOLDS = [
    ("repetition", "corner", {}, "50%", RINGS, (0.46, 0.54), 100_000, {}),
    ("repetition", "corner-async", {}, "50%", RINGS, (0.46, 0.54), 100_000, {}),
    ("toric", "corner", {}, "6.3%", TORI, (0.056, 0.070), 50_000, {}),
    ("toric", "corner", SLOW, "8.2%", TORI, (0.072, 0.090), 10_000, {}),
    ("toric", "corner", SLOW, "8.2%", (8, 12, 16, 24), (0.072, 0.090), 20_000, {}),
    ("toric", "corner-async", {}, "1.1%", TORI, (0.009, 0.016), 100_000, {}),
    ("surface", "corner-streaming", {}, "1.1%", SURFACES, (0.0095, 0.0135), 50_000, NOISY),
    (
        "surface",
        "corner-streaming",
        {"younger_wins": True},
        "1.1%",
        SURFACES,
        (0.0095, 0.0135),
        50_000,
        NOISY,
    ),
]


def thresholds():
    rows = []
    for code, recipe, parameters, published, sizes, span, shots, options in THRESHOLDS:
        # All shots of a run share one order of visits, so the asynchronous rule gets several runs.
        orders = [{"order_seed": seed} for seed in range(20)] if "async" in recipe else [{}]
        decoders = [pc.compile(code, recipe, **parameters, **order) for order in orders]
        found = crossing(decoders, sizes, np.linspace(*span, 7), shots, **options)
        label = ", ".join([f"`{recipe}`", *(f"{k} = {v}" for k, v in parameters.items())])
        rows.append([code, label, published, found, ", ".join(map(str, sizes))])
    print_table(["Code", "Recipe", "Paper", "Here", "L"], rows)


def decoding_times():
    rows = []
    for code, q, published, rates, sizes in [
        ("repetition", 2, 1.4, (0.1, 0.2, 0.3), 2 ** np.arange(4, 13)),
        ("repetition", 6, 1.4, (0.1, 0.2, 0.3), 2 ** np.arange(4, 13)),
        ("toric", 6, 1.9, (0.01, 0.02, 0.03), (12, 16, 24, 32, 48, 64, 96, 128, 192, 256)),
    ]:
        decoder = pc.compile(code, "corner", q=q)
        for p in rates:
            means = [
                pc.sample(code, decoder, size=L, p=p, shots=20_000, seed=1).mean_steps
                for L in sizes
            ]
            best, covariance = curve_fit(
                lambda size, a, b, eta: a + b * np.log(size) ** eta,
                np.array(sizes),
                means,
                (0, 1, 1.5),
            )
            exponent = f"{best[2]:.2f} ± {2 * covariance[2, 2] ** 0.5:.2f}"
            growth = f"{means[0]:.1f} at L = {sizes[0]}, {means[-1]:.1f} at L = {sizes[-1]}"
            rows.append([code, q, f"{p:.0%}", published, exponent, growth])
    print_table(["Code", "q", "p", "Paper's η", "η here", "Mean steps"], rows)


def generated_streaming():
    rows = []
    for code, errors, p, sizes, shots in [
        ("toric", "X", 0.0015, (6, 12, 24), 100_000),
        ("x-cube", "X", 0.0002, (4, 8, 12), 50_000),
        ("x-cube", "Z", 0.00005, (4, 8, 12), 100_000),
        ("haah", "X", 0.00002, (7, 11, 17), 100_000),
    ]:
        options = {"p": p, "shots": shots, "seed": 1, "errors": errors, **NOISY}
        counts = [pc.sample(code, "division-streaming", size=L, **options).failures for L in sizes]
        falling = ", ".join(f"{count} at L = {L}" for count, L in zip(counts, sizes, strict=True))
        rows.append([f"{code}, {errors}", f"{100 * p:g}%", f"{shots:,}", falling])
    print_table(["Code", "p", "Shots", "Failures"], rows)


if __name__ == "__main__":
    print_machine()
    thresholds()
    decoding_times()
    generated_streaming()
