from crowd_abm.cli import app

app(prog_name="crowd-abm")
