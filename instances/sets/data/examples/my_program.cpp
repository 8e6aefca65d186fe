// A method as a program, to start from:
//   g++ -O2 -o my_program my_program.cpp && qualrun compare program.toml --out results
// It starts from one batch a family, moves a few jobs at a time, and keeps each move that costs nothing.
#include <algorithm>
#include <chrono>
#include <fstream>
#include <iostream>
#include <random>
#include <sstream>
#include <string>
#include <vector>

struct Family {
    std::string name;
    long long jobs, threshold, since;
    double processing, setup, qual_run;
};
using Sequence = std::vector<int>;  // the family of each job

// The columns are family,jobs,processing,setup,qual_run,threshold,since. No name here has a comma or a quote.
std::vector<Family> read_families(std::istream& file) {
    std::vector<Family> families;
    std::string line;
    std::getline(file, line);  // the headings
    while (std::getline(file, line)) {
        std::istringstream row(line);
        Family f;
        char comma;
        std::getline(row, f.name, ',');
        row >> f.jobs >> comma >> f.processing >> comma >> f.setup >> comma >> f.qual_run >> comma;
        if (!(row >> f.threshold >> comma >> f.since)) return {};
        families.push_back(f);
    }
    return families;
}

double overhead(const std::vector<Family>& families, const Sequence& sequence) {
    std::vector<long long> last;  // the position of each family's last job
    for (const Family& f : families) last.push_back(-1 - f.since);
    double total = 0;
    for (long long at = 0; at < static_cast<long long>(sequence.size()); ++at) {
        const int row = sequence[at];
        if (at == 0 || sequence[at - 1] != row) total += families[row].setup;
        if (at - last[row] - 1 > families[row].threshold) total += families[row].qual_run;
        last[row] = at;
    }
    return total;
}

// One name a line. The line of dashes ends a schedule, so that a better one can follow.
void print(const std::vector<Family>& families, const Sequence& sequence, long long iteration) {
    for (int row : sequence) std::cout << families[row].name << '\n';
    std::cout << "--- " << iteration << std::endl;  // this flushes: the schedule is timed as it arrives
}

int main(int count, char** arguments) {
    if (count != 5) {
        std::cerr << "usage: my_program FAMILIES.csv SEED SECONDS MOVES\n";
        return 2;
    }
    const auto started = std::chrono::steady_clock::now();
    std::ifstream file(arguments[1]);
    const std::vector<Family> families = read_families(file);
    if (families.empty()) {
        std::cerr << "cannot read the families in " << arguments[1] << '\n';
        return 2;
    }
    std::mt19937_64 random(std::stoull(arguments[2]));
    const std::chrono::duration<double> limit(std::stod(arguments[3]));
    const long long moves = std::stoll(arguments[4]);

    Sequence best;
    for (size_t row = 0; row < families.size(); ++row) best.insert(best.end(), families[row].jobs, int(row));
    double least = overhead(families, best);
    print(families, best, 0);
    for (long long move = 1; move <= moves && !best.empty(); ++move) {
        if (std::chrono::steady_clock::now() - started > limit) break;
        Sequence trial = best;
        const size_t from = random() % trial.size();
        const size_t end = std::min<size_t>(trial.size(), from + 1 + random() % 8);
        const Sequence moved(trial.begin() + from, trial.begin() + end);
        trial.erase(trial.begin() + from, trial.begin() + end);
        trial.insert(trial.begin() + random() % (trial.size() + 1), moved.begin(), moved.end());
        const double cost = overhead(families, trial);
        if (cost < least) print(families, trial, move);
        if (cost <= least) {
            least = cost;
            best = trial;
        }
    }
}
