from myoflow.cli.main import main

main()
