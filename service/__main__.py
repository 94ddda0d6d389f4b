from service.commands.app import app

app(prog_name="suikei")
