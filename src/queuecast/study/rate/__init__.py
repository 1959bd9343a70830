"""The experiments of Dieleman, Heidergott and Peng (2019) on fitting an arrival rate to waits."""
