// Package collective builds on a [cluster.Group] what the solvers need to run as one program on many processes.
//
// Such a program hangs as soon as two processes disagree on which collective call comes next. So whatever steers it is
// agreed first: a number by [Team.Total], a choice by [Team.All], an error by [Team.Agree], and the end of a context by
// [Join]. A sum is formed on one process and then shared, so all see the same bits, whatever their CPUs.
//
// The zero [Team] and the zero [Cut] are those of a process on its own, and cost nothing.
package collective

import (
	"math"
	"slices"
	"unsafe"

	"github.com/tripledecomp/triple/cluster"
	"github.com/tripledecomp/triple/tensor"
)

// Leader is the rank of the process that forms the sums, and does what only one process should.
const Leader = 0

// Team is the processes of a group. Every method but Rank, Size, Alone and Leads is collective.
type Team struct{ *exchange }

type exchange struct {
	group  cluster.Group
	watch  *watch // or nil
	buffer []float64
}

// NewTeam returns the team of a group, which may be nil.
func NewTeam(group cluster.Group) Team {
	if group == nil || group.Size() == 1 {
		return Team{}
	}
	return Team{&exchange{group: group}}
}

// Alone reports whether there is no other process.
func (t Team) Alone() bool { return t.exchange == nil }

func (t Team) Rank() int {
	if t.Alone() {
		return Leader
	}
	return t.group.Rank()
}

func (t Team) Size() int {
	if t.Alone() {
		return 1
	}
	return t.group.Size()
}

func (t Team) Leads() bool { return t.Rank() == Leader }

// Total replaces each of the values with its sum over the processes. If any of them brings an error, all get one back:
// their own, or else a copy of the first.
func (t Team) Total(err error, values ...float64) error {
	if t.Alone() {
		return err
	}
	cancelled, expired := t.watch.poll()
	t.buffer = append(append(t.buffer[:0], values...), flag(err != nil), flag(cancelled), flag(expired))
	t.group.Sum(Leader, t.buffer)
	Share(t, Leader, t.buffer)
	flags := t.buffer[copy(values, t.buffer):]
	t.watch.end(flags[1] > 0, flags[2] > 0)
	if flags[0] == 0 {
		return nil
	}
	return t.firstError(err)
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

// Agree returns nil if every process brings nil, and otherwise an error as [Team.Total] does.
func (t Team) Agree(err error) error { return t.Total(err) }

// AddOrFail is Total for one value.
func (t Team) AddOrFail(value float64, err error) (float64, error) {
	sum := [1]float64{value}
	err = t.Total(err, sum[:]...)
	return sum[0], err
}

// Add returns the sum of a value over the processes.
func (t Team) Add(value float64) float64 {
	sum, _ := t.AddOrFail(value, nil)
	return sum
}

// Count is Add for whole numbers, which are exact up to 2⁵³.
func (t Team) Count(n int) int { return int(t.Add(float64(n))) }

// All reports whether something holds on every process.
func (t Team) All(holds bool) bool { return t.Add(flag(!holds)) == 0 }

// Max returns the largest of the processes' values.
func (t Team) Max(value float64) float64 { return slices.Max(slices.Concat(t.Each(value)...)) }

// Hypot returns the root of the sum of the squares of the processes' values, without overflow. A NaN comes before an infinity.
func (t Team) Hypot(own float64) (norm float64) {
	for _, values := range t.Each(own) {
		if math.IsNaN(values[0]) {
			return values[0]
		}
		norm = math.Hypot(norm, values[0])
	}
	return norm
}

// Each returns the values of every process, by rank.
func (t Team) Each(values ...float64) [][]float64 {
	all := make([]float64, t.Size()*len(values))
	copy(all[t.Rank()*len(values):], values)
	t.Total(nil, all...)
	each := make([][]float64, t.Size())
	for rank := range each {
		each[rank] = all[rank*len(values):][:len(values)]
	}
	return each
}

// Text returns the root's text.
func (t Team) Text(root int, text string) string {
	length := []int64{int64(len(text))}
	Share(t, root, length)
	data := make([]byte, length[0])
	copy(data, text)
	Share(t, root, data)
	return string(data)
}

// SumTo leaves the sums of the processes' values in those of the root. The others' values may be overwritten.
func SumTo[T tensor.Float](t Team, root int, values []T) {
	if t.Alone() {
		return
	}
	t.buffer = t.buffer[:0]
	for _, v := range values {
		t.buffer = append(t.buffer, float64(v))
	}
	if t.group.Sum(root, t.buffer); t.Rank() == root {
		for i, v := range t.buffer {
			values[i] = T(v)
		}
	}
}

// Share copies the root's values over those of every other process. All must have one byte order.
func Share[V byte | int64 | tensor.Float](t Team, root int, values []V) {
	if !t.Alone() && len(values) > 0 {
		t.group.Share(root, unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), len(values)*int(unsafe.Sizeof(values[0]))))
	}
}
