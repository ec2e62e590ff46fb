"""Repeated markets: what determines them is here, and the four parts that play them are below."""
