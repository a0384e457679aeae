"""Table 1 of Hui, Lo, Wong and Man, "Measuring Provisions for Collateralised Retail Lending".

These are the printed figures, to set beside the recomputed ones. Nothing is computed from them.
"""

RATES = ("1998-06", "2004-02")
PRICES = ("1993-01", "2004-02")
ADF_MAX_LAGS = 10

TABLE = {
    "ADF test of X": {"statistic": "-6.0470", "lags": "1", "1% point": "-3.5613"},
    "X unrestricted": {
        "α": "-0.6368",
        "t of α": "-11.0417",
        "β": "-0.1499",
        "t of β": "-11.4593",
        "σ": "0.0370",
        "t of σ": "11.6261",
        "R²": "0.6595",
        "LL": "190.315",
    },
    "X restricted": {
        "σ": "0.0668",
        "t of σ": "11.7126",
        "R²": "-0.1215",
        "LL": "149.784",
        "LR": "81.0620",
        "5% point": "5.9918",
    },
    "Y unrestricted": {
        "α": "-0.0012",
        "t of α": "-0.4560",
        "σ": "0.0313",
        "t of σ": "16.2909",
        "R²": "0.0000",
        "LL": "394.177",
    },
    "Y restricted": {"σ": "0.0314", "LR": "0.2060", "5% point": "3.8415"},
    "Parameters": {
        "κ_D": "1.7988",
        "θ_D": "0.0144",
        "σ_D": "0.1282",
        "μ_V": "0.006",
        "σ_V": "0.1087",
        "ρ": "-0.2603",
    },
    "Test of ρ": {"t": "-2.1901", "5% point": "1.9966"},
}

REJECTS = {
    "A unit root in X (ADF, 1%)": True,
    "α = β = 0 for X (LR, 5%)": True,
    "α = 0 for Y (LR, 5%)": False,
    "ρ = 0 (t, 5%)": True,
}
