from queuecast.cli.main import main

main()
