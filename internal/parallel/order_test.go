package parallel

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/jointmri/jointmri/internal/testenv"
)

func TestInOrderKeepsOrderBoundsWaitingAndReturnsTheFirstError(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	testenv.Property(t, func(rt *rapid.T) {
		delays := rapid.SliceOfN(rapid.IntRange(0, 200), 0, 20).Draw(rt, "delays")
		n, lanes := len(delays), rapid.IntRange(1, 4).Draw(rt, "lanes")
		firstBad := rapid.IntRange(0, 2*n).Draw(rt, "firstBad")
		unwritten := make(chan int, 2*lanes)
		written := 0
		err := InOrder(t.Context(), n, lanes, func(i int) (func() (int, error), error) {
			select {
			case unwritten <- i:
			default:
				return nil, errors.New("too many wait")
			}
			return func() (int, error) {
				time.Sleep(time.Duration(delays[i]) * time.Microsecond)
				if i >= firstBad {
					return 0, fmt.Errorf("item %d", i)
				}
				return i, nil
			}, nil
		}, func(i, result int) error {
			if <-unwritten != i || i != written || result != i {
				return errors.New("out of order")
			}
			written++
			return nil
		})
		var want error
		if firstBad < n {
			want = fmt.Errorf("item %d", firstBad)
		}
		if fmt.Sprint(err) != fmt.Sprint(want) || written != min(n, firstBad) {
			rt.Fatalf("wrote %d and got %v, want %v", written, err, want)
		}
	})
}

func TestInOrderStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	reads := 0
	err := InOrder(ctx, 1000, 2, func(int) (func() (int, error), error) {
		reads++
		return func() (int, error) { return 0, nil }, nil
	}, func(int, int) error { cancel(); return nil })
	if !errors.Is(err, context.Canceled) || reads > 4 {
		t.Errorf("got %v after %d reads", err, reads)
	}
}
