from swarmeda_service.cli import main

main()
