// Each verb gets the command line from its own name on, and returns the exit status.
#pragma once

int pm_convert_main(int argc, char **argv);
int pm_inspect_main(int argc, char **argv);
int pm_serve_main(int argc, char **argv);
int pm_submit_main(int argc, char **argv);
int pm_worker_main(int argc, char **argv);
