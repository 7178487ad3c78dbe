package main

import (
	"cmp"
	"log/slog"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/bench/cluster"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/storage"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/shard"
)

func newBenchStorageCommand() *cobra.Command {
	config := storage.Config{ArchiveStorers: 3}
	var idleConfig storage.IdleConfig
	var crossShard float64
	var layouts []string
	var idle, noSweep bool
	c := &cobra.Command{
		Use:   "storage",
		Short: "Measure each node's disk after the same transfers, by layout, shards and validators",
		Long: "Sends the same transfers through a real network for each number of shards, and measures the stopped\n" +
			"homes. The transfers come from a trace or a seeded generator. A sweep then lowers the load to where\n" +
			"shards cost more than they save. With --idle it measures a network that has no transfers instead.\n\n" +
			"In the storers layout only a shard's storers have its history, on protocol 1. The archive layout adds the\n" +
			"coded archive, and pruned also prunes every storer. Savings are against an unsharded node that keeps all.",
		Example: "  dbscp bench storage --out results\n  dbscp bench storage --shards 8,16 --trace transfers.csv --transfers 100000 --no-sweep\n" +
			"  dbscp bench storage --layout storers,archive,pruned --shards 2,4,8 --validators 6,12 --out results\n" +
			"  dbscp bench storage --hot --cross-shard 0.75 --storers 3 --shards 4\n  dbscp bench storage --idle",
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			if idle {
				return benchIdle(c, idleConfig)
			}
			if c.Flags().Changed("cross-shard") {
				config.CrossShard = &crossShard
			}
			if c.Flags().Changed("storers") {
				config.ArchiveStorers = config.Storers
			}
			for _, name := range layouts {
				config.Layouts = append(config.Layouts, storage.Layout(name))
			}
			config.Trace.Paths = slices.DeleteFunc(config.Trace.Paths, func(path string) bool { return path == "" })
			config.Trace.Stdin = c.InOrStdin()
			if noSweep {
				config.Loads, config.LoadShards = nil, nil
			}
			if err := cmp.Or(checkStorage(c, config), inRange("cross-shard", 0, 1, crossShard)); err != nil {
				return err
			}
			if len(config.Trace.Paths) > 0 && !c.Flags().Changed("transfers") {
				config.Transfers = 0
			}
			// These networks have no heartbeat, so until their first block each node would warn of a stall.
			log := slog.New(slog.NewTextHandler(c.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelError}))
			return runBench(c, func(progress report.Progress) (*storage.Result, error) {
				return storage.Measure(c.Context(), config, log, progress)
			})
		},
	}
	f := c.Flags()
	f.IntSliceVar(&config.Shards, "shards", []int{2, 4, 8, 16}, "numbers of shards, counting the combining shard; 2 is always run, as the baseline")
	f.StringSliceVar(&layouts, "layout", []string{string(storage.Storers)}, "who keeps the history: storers, archive or pruned, or several")
	f.IntSliceVar(&config.Validators, "validators", nil, "numbers of validators; all but the largest run only with the most shards "+
		"(default: one for each storer; with an archive twice the shards, and at least 8)")
	f.IntVar(&config.Storers, "storers", 1, "storers of each shard; with an archive 3, unless this is given")
	f.DurationVar(&config.EpochTime, "epoch-time", 0, "epoch of a network with an archive; an eighth of it is every network's round (default: to suit the nodes)")
	f.IntVar(&config.Transfers, "transfers", 12_000, "transfers in each run; a trace is cut or repeated to fit, and is otherwise sent once")
	f.StringArrayVar(&config.Trace.Paths, "trace", nil, "file or folder of transfers, or - for standard input, as for replay; repeat it for several")
	addTraceFlags(c, &config.Trace)
	f.IntVar(&config.Accounts, "accounts", 1000, "accounts of the generator")
	f.BoolVar(&config.Hot, "hot", false, "draw accounts by Zipf's law, not uniformly")
	f.Float64Var(&crossShard, "cross-shard", 0, "share of generated transfers that leave their shard, from 0 to 1 (default: as the addresses fall)")
	f.Uint64Var(&config.Seed, "seed", 1, "seed of the generator")
	f.IntSliceVar(&config.Loads, "load", []int{1, 8, 64, 512}, "loads of the sweep, in transfers submitted at once")
	f.IntSliceVar(&config.LoadShards, "load-shards", []int{8}, "numbers of shards in the sweep")
	f.IntVar(&config.LoadSteps, "load-steps", 4, "times that the sweep submits each load, waiting for finality between")
	f.BoolVar(&noSweep, "no-sweep", false, "leave out the sweep")
	f.BoolVar(&idle, "idle", false, "measure an idle network with wan timings, made faster and scaled to a day")
	f.IntVar(&idleConfig.Validators, "idle-validators", 16, "validators of the idle network")
	f.IntVar(&idleConfig.Epochs, "idle-epochs", 1, "epochs of it to measure")
	f.DurationVar(&idleConfig.EpochTime, "idle-epoch-time", time.Hour, "length of the epochs that it stands for")
	return c
}

func checkStorage(c *cobra.Command, config storage.Config) error {
	const maxLoad, maxSteps = 10_000, 1000
	if len(config.Layouts) == 0 || slices.ContainsFunc(config.Layouts, func(l storage.Layout) bool { return !slices.Contains(storage.Layouts, l) }) {
		return usagef("--layout is %.40q: it must be storers, archive or pruned, or a list of them", config.Layouts)
	}
	if c.Flags().Changed("epoch-time") && (config.EpochTime < time.Second || config.EpochTime > time.Hour) {
		return usagef("--epoch-time is %v: it must be from 1s to 1h", config.EpochTime)
	}
	if err := cmp.Or(
		inRange("validators", 1, cluster.MaxValidators, config.Validators...),
		inRange("shards", int(shard.MinCount), storage.MaxShards, config.Shards...),
		inRange("load-shards", int(shard.MinCount), storage.MaxShards, config.LoadShards...),
		inRange("transfers", 1, workload.MaxTransfers, config.Transfers),
		inRange("accounts", 1, workload.MaxAccounts, config.Accounts),
		inRange("load", 1, maxLoad, config.Loads...),
		inRange("load-steps", 1, maxSteps, config.LoadSteps),
		refuseFlags(c, "without --idle", "idle-validators", "idle-epochs", "idle-epoch-time"),
	); err != nil {
		return err
	}
	unused := refuseFlags(c, "without --trace", traceFlags...)
	if len(config.Trace.Paths) > 0 {
		unused = refuseFlags(c, "with --trace", "accounts", "hot", "cross-shard")
	}
	if unused != nil {
		return unused
	}
	most := shard.Count(slices.Max(slices.Concat(config.Shards, config.LoadShards, []int{int(shard.MinCount)})))
	return inRange("storers", 1, cluster.MaxValidators/most.Creation(), config.Storers)
}

func benchIdle(c *cobra.Command, config storage.IdleConfig) error {
	const maxEpochs = 100
	if config.EpochTime < 5*time.Minute || config.EpochTime > 24*time.Hour {
		return usagef("--idle-epoch-time is %v: it must be from 5m to 24h", config.EpochTime)
	}
	if err := cmp.Or(
		inRange("idle-validators", 1, cluster.MaxValidators, config.Validators),
		inRange("idle-epochs", 1, maxEpochs, config.Epochs),
		refuseFlags(c, "with --idle", "shards", "storers", "transfers", "trace", "accounts", "hot", "cross-shard", "load", "load-shards", "load-steps"),
		refuseFlags(c, "with --idle", "layout", "validators", "epoch-time"),
		refuseFlags(c, "with --idle", traceFlags...),
	); err != nil {
		return err
	}
	return runBench(c, func(progress report.Progress) (*storage.Idle, error) {
		return storage.MeasureIdle(c.Context(), config, warnings(c), progress)
	})
}

// refuseFlags names a flag that was given where it would be ignored.
func refuseFlags(c *cobra.Command, when string, names ...string) error {
	if i := slices.IndexFunc(names, c.Flags().Changed); i >= 0 {
		return usagef("--%s has no effect %s: leave it out", names[i], when)
	}
	return nil
}
