from firebreak_ir.cli.app import main

main()
