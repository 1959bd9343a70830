"""Figures quoted from the M/G/1 paper, and from Tables 3 to 10 of Sherzer (2025)."""

MG1_PAPER = "Sherzer, Senderovich, Baron and Krass, Can machines solve general queueing systems? (2022)"
MULTI_SERVER_PAPER = (
    "Sherzer, Analyzing homogenous and heterogeneous multi-server queues via neural networks (2025)"
)
# The M/G/1 paper's mean SAE, and the percentiles of its SAE in Table 3.
MG1_SAE, MG1_SAE_PERCENTILES = 0.0009, (0.00022, 0.00043, 0.00087, 0.002, 0.00876, 0.02001)

# REM in each of the 32 groups, in the order of the paper's tables.
_GROUP_REM = {
    ("ggc", "test"): {
        "network": """
            1.95 0.46 1.02 0.55 1.06 0.5 1.82 0.8 0.83 0.29 0.86 0.3 0.95 0.74 1.01 1.17
            4.87 1.09 2.85 1.09 1.56 1.02 0.89 1.45 2.5 0.74 1.52 0.88 0.98 0.93 1.13 1.06
        """,
        "Shore": """
            3.9 0.1 20.4 2.4 46.2 10.1 74.6 50.8 4.6 0.1 26 2.2 63.1 24.7 85.7 56.5
            17.5 3 43.3 20.3 70.6 45.5 87 67.9 18.5 1.8 48.5 14.9 73.9 44.8 87.6 71.2
        """,
        "Chaves-Gosavi": """
            74.2 96.4 46 89.3 25.3 72.9 25.8 34.5 49.9 82.6 26.9 55.7 17.8 40.6 11.9 18.7
            45.5 77.8 31 47.3 32.1 48.3 33.2 59.5 117.7 45.6 67.3 28.9 17.7 17.6 13.3 17.5
        """,
    },
    ("ggc", "grid"): {
        "network": """
            0.3 0.2 0.6 0.4 0.8 0.7 1.9 1.7 0.2 0.2 0.6 0.3 0.6 0.5 1.4 1.4
            0.5 0.3 0.9 0.5 1.1 0.7 2.3 1.5 0.4 0.3 1.2 0.5 1.3 0.9 1.8 1.5
        """,
        "Shore": """
            0.7 0 1.1 0.1 10 0.9 44.8 20.1 1.9 0 9.3 0.1 35 5.4 76 44.3
            7.3 0.3 19.5 3.5 47.2 18.8 79.3 54.5 5.5 0.2 24.2 3.1 55.2 22 84 60
        """,
        "Chaves-Gosavi": """
            81.5 100 40.1 91.3 45.2 60 57.4 89.6 73.8 100 40.6 73.4 61 82.5 60.5 95.6
            71 92.3 44 73.4 24.4 41.8 35.2 67 59.9 89.5 30.3 74.6 17 49.9 11.4 14.2
        """,
    },
    ("unequal", "test"): {
        "network": """
            3.76 3.11 2.02 1.87 4.91 2.42 1.9 1.43 4.68 2.55 3.09 1.79 4.36 2.52 2.63 1.59
            3.39 6.16 4.87 4.52 4.32 2.71 3.56 4.04 3.91 2.52 4.21 4.75 3.39 2.09 2.62 3.46
        """,
    },
    ("unequal", "grid"): {
        "network": """
            1.8 1.26 1.78 2.16 2.06 1.5 2.19 4.46 2.06 1.3 2.7 4.44 1.61 1.32 2.83 4.29
            5.79 5.61 5.09 5.03 4.25 5.14 5.67 4.95 4.8 4.75 5.22 4.88 3.7 4.39 4.85 4.39
        """,
    },
}

# The network's PARE at the six percentiles, averaged over the groups.
MEAN_PARE = {
    ("ggc", "test"): (0.43, 0.64, 0.86, 1.19, 2.14, 4.11),
    ("ggc", "grid"): (0.56, 0.74, 0.84, 1.5, 3.28, 4.67),
    ("unequal", "test"): (1.34, 2.36, 2.76, 3.18, 4.54, 7.1),
    ("unequal", "grid"): (0.99, 1.04, 2.18, 3.09, 5.1, 8.69),
    ("mg1", "test"): (0.0342, 0.0718, 0.094, 0.0897, 0.148, 0.412),  # the M/G/1 paper's Table 3
}


def group_rem(system: str, split: str) -> dict[str, list[float]]:
    return {name: [float(word) for word in text.split()] for name, text in _GROUP_REM[system, split].items()}
