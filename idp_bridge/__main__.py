from idp_bridge.cli import main

main(prog_name="idp-bridge")
