package bench

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/tripledecomp/triple/kernels"
)

// format is the version of the result file that this package writes, and the newest that it reads.
const format = 1

// Report is the outcome of a benchmark. Its JSON encoding is the result file.
type Report struct {
	Format int `json:"format"` // the version of the file's format
	// Program names what did the work, with its version.
	Program string    `json:"program"`
	Date    time.Time `json:"date"`
	CPU     string    `json:"cpu"`
	Cores   int       `json:"cores"`
	OS      string    `json:"os"`
	Arch    string    `json:"arch"`
	// Memory holds the bandwidth of main memory on each number of threads. Only the standard benchmark measures it.
	Memory []Bandwidth `json:"memory,omitempty"`
	// Results begins with one of the fastest back end.
	Results []Result `json:"results"`
}

// Bandwidth is the best rate at which some threads read data that no cache holds.
type Bandwidth struct {
	Threads     int     `json:"threads"`
	GBPerSecond float64 `json:"gb_per_second"` // in 10⁹ bytes
}

// Result holds the timings of one case on one back end, precision and number of threads.
type Result struct {
	Case      string `json:"case"`
	Backend   string `json:"backend"`
	Precision int    `json:"precision"`
	Threads   int    `json:"threads"`
	// Seconds holds the time of one operation or sweep in each repeat, in the order of measurement.
	Seconds []float64 `json:"seconds"`
	// Flops counts the floating-point operations that one really performed, as [kernels.Engine.Flops] does.
	Flops float64 `json:"flops"`
	// PeakGFLOPS is the best rate of multiply-adds on registers in the same run, or 0 if it was not measured.
	PeakGFLOPS float64 `json:"peak_gflops,omitempty"`
	// Allocations counts those of one operation, and is nil if they were not counted.
	Allocations *float64 `json:"allocations,omitempty"`
	// Bytes is the least that one operation must read and write, or 0 if that is not known.
	Bytes float64 `json:"bytes,omitempty"`
	// PeakGBPerSecond is the best rate in the same run of reading as much data as the case has, from whichever cache or
	// memory holds that much. It is 0 if it was not measured.
	PeakGBPerSecond float64 `json:"peak_gb_per_second,omitempty"`
}

func newReport() *Report {
	cpu := kernels.HostCPU()
	return &Report{
		Format: format, Program: runtime.Version(), Date: time.Now().UTC().Truncate(time.Second),
		CPU: cpu.Name, Cores: cpu.Cores, OS: runtime.GOOS, Arch: runtime.GOARCH, Results: []Result{},
	}
}

// Median returns the median of the seconds.
func (r Result) Median() float64 { return median(r.Seconds) }

// Spread returns the median distance of the repeats from their median, as a share of that.
func (r Result) Spread() float64 {
	middle, distances := r.Median(), make([]float64, len(r.Seconds))
	for i, s := range r.Seconds {
		distances[i] = max(s-middle, middle-s)
	}
	return median(distances) / middle
}

// GFLOPS returns the rate at the median time, in 10⁹ floating-point operations a second.
func (r Result) GFLOPS() float64 { return r.Flops / r.Median() / 1e9 }

// Limit returns the seconds that the machine needs for one operation by the roofline model: the longer of its
// arithmetic at the FMA peak and of its bytes at the peak bandwidth. A peak that was not measured does not count.
func (r Result) Limit() float64 {
	return max(atRate(r.Flops, r.PeakGFLOPS), atRate(r.Bytes, r.PeakGBPerSecond))
}

// MemoryBound reports whether the bandwidth sets [Result.Limit].
func (r Result) MemoryBound() bool { return r.Limit() > atRate(r.Flops, r.PeakGFLOPS) }

// atRate returns the seconds for an amount at so many 10⁹ a second, or 0 if there is no rate.
func atRate(amount, rate float64) float64 {
	if rate <= 0 {
		return 0
	}
	return amount / rate / 1e9
}

func (r Result) setting() setting { return setting{r.Backend, r.Precision, r.Threads} }

func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(values))
	return sorted[len(sorted)/2]/2 + sorted[(len(sorted)-1)/2]/2
}

// find returns the result of a case on a setting, or nil.
func (r *Report) find(name string, s setting) *Result {
	for i := range r.Results {
		if result := &r.Results[i]; result.Case == name && result.setting() == s {
			return result
		}
	}
	return nil
}

// WriteJSON writes the result file.
func (r *Report) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", " ")
	return encoder.Encode(r)
}

// WriteBenchstat writes the report in the format of "go test -bench", with a line for each repeat.
func (r *Report) WriteBenchstat(w io.Writer) error {
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "goos: %s\ngoarch: %s\npkg: github.com/tripledecomp/triple/bench\ncpu: %s\n", r.OS, r.Arch, r.CPU)
	fmt.Fprintln(out, "Unit GFLOPS better=higher")
	for _, result := range r.Results {
		for _, seconds := range result.Seconds {
			fmt.Fprintf(out, "BenchmarkCase/%s\t1\t%.1f ns/op\t%.4g GFLOPS",
				goName(result.Case, result.setting()), 1e9*seconds, result.Flops/seconds/1e9)
			if result.Allocations != nil {
				fmt.Fprintf(out, "\t%.4g allocs/op", *result.Allocations)
			}
			fmt.Fprintln(out)
		}
	}
	return out.Flush()
}

// maxFile is far above the size of any result file, and keeps a wrong file from being read whole.
const maxFile = 64 << 20

// No real timing lies outside these bounds, and within them any ratio of two is finite.
const leastSeconds, mostSeconds = 1e-15, 1e15

// ReadReport reads a result file, also if a shell has saved it as UTF-16. It ignores keys that it does not know, and
// refuses a newer format.
func ReadReport(from io.Reader) (*Report, error) {
	decoder := unicode.BOMOverride(unicode.UTF8.NewDecoder())
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(from, decoder), maxFile+1))
	switch {
	case err != nil:
		return nil, err
	case len(text) > maxFile:
		return nil, fmt.Errorf("not a result file: it is larger than %d MiB", maxFile>>20)
	case strings.TrimSpace(string(text)) == "":
		return nil, errors.New("the file is empty")
	}

	// The version comes first, since a newer format may give other keys another meaning.
	var head struct {
		Format int `json:"format"`
	}
	err = json.Unmarshal(text, &head)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok && strings.Contains(syntax.Error(), "unexpected end") {
		return nil, errors.New("the file is truncated")
	}
	switch {
	case err != nil || head.Format < 1:
		return nil, errors.New(`not a result file, which is one JSON object with a "format"; tdbench bench --out makes one`)
	case head.Format > format:
		return nil, fmt.Errorf("the file has format %d, and this version reads up to %d; use a newer tdbench",
			head.Format, format)
	}
	report := new(Report)
	if err := json.Unmarshal(text, report); err != nil {
		return nil, fmt.Errorf("the result file is damaged: %w", err)
	}
	if err := report.validate(); err != nil {
		return nil, err
	}
	return report, nil
}

func (r *Report) validate() error {
	if len(r.Results) == 0 {
		return errors.New("the file holds no results")
	}
	seen := map[string]bool{}
	for i, result := range r.Results {
		name := goName(result.Case, result.setting())
		switch {
		case result.Case == "" || result.Backend == "" || result.Precision < 1 || result.Threads < 1:
			return fmt.Errorf("result %d lacks its case, backend, precision or threads", i+1)
		case len(result.Seconds) == 0 || !(slices.Min(result.Seconds) >= leastSeconds && slices.Max(result.Seconds) <= mostSeconds):
			return fmt.Errorf("result %d, %s, needs seconds from 1e-15 to 1e15", i+1, name)
		case seen[name]:
			return fmt.Errorf("result %d, %s, occurs twice", i+1, name)
		}
		seen[name] = true
	}
	return nil
}
