from carbridge.cli.app import main

main()
