from oxichain.cli import main

main()
