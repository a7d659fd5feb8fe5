"""What the report stage writes in the output folder. The Snakefile imports this: keep it light."""

REPORT = "report.html"
WORKBOOK = "results.xlsx"
FIGURES = "figures"
