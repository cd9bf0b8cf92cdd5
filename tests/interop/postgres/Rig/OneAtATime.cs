// Each test has a server and three daemons, and side by side they would starve one another into time-outs.
[assembly: CollectionBehavior(DisableTestParallelization = true)]
