"""Colours for every picture. The accents are Okabe and Ito's, safe for colour-blind readers."""

INK = "#1b2733"
PAPER = "#ffffff"
SLOT = "#f1f4f7"
CONTAINER = "#cfdbe6"
BLUE = "#0072b2"
ORANGE = "#e69f00"
VERMILION = "#d55e00"
GREEN = "#009e73"
SKY = "#56b4e9"
PURPLE = "#cc79a7"
GREY = "#6b7785"
SERIES = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK)
