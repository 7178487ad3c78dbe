package workload

import (
	"context"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/tools/trace"
)

// FromTrace returns n payments of a trace, which is repeated if it is short, or all of them if n is
// zero. Its addresses become the first accounts, in order of appearance.
func FromTrace(ctx context.Context, source trace.Source, n int) (payments []Payment, accounts int, err error) {
	numbers := map[common.Address]int{}
	number := func(address common.Address) int {
		if _, seen := numbers[address]; !seen {
			numbers[address] = len(numbers)
		}
		return numbers[address]
	}
	// The rest is read too, as some faults of a file show only at its end.
	_, err = source.Read(ctx, func(t trace.Transfer) error {
		if n > 0 && len(payments) == n {
			return nil
		}
		if payments = append(payments, Payment{number(t.From), number(t.To), t.Value}); len(payments) > MaxTransfers || len(numbers) > MaxAccounts {
			return fmt.Errorf("a run takes at most %d transfers among %d accounts: ask for fewer transfers", MaxTransfers, MaxAccounts)
		}
		return nil
	})
	if err != nil {
		return nil, 0, err
	}
	if len(payments) == 0 {
		return nil, 0, fmt.Errorf("%v has no transfer to send", source)
	}
	for i := 0; len(payments) < n; i++ {
		payments = append(payments, payments[i])
	}
	return payments, len(numbers), nil
}
