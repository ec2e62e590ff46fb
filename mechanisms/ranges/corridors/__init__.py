"""The range of `corridors`: what one order offers, its best division, and the choice of orders."""
