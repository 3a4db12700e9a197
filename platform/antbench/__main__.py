from antbench.cli import main

main()
