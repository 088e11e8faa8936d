// Runs a workflow in SimGrid with a fixed placement, through its public interface only.
//
//   dag PLATFORM WORKFLOW PLACEMENT [--cfg=KEY:VALUE]...
//
// SimGrid's own loader reads a DAX. Debian builds it without its DOT loader, so a WORKFLOW whose name
// ends in `.dot` is read here; it must have one node or one edge on each line.
// PLACEMENT is a CSV that starts with the columns `task,host`; tasks that it leaves out, such as
// `root` and `end`, go to the host on its first row. Prints `task,host,start,end`.

#include <simgrid/s4u.hpp>

#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <string>
#include <unordered_map>
#include <vector>

namespace sg = simgrid::s4u;

// The DAX loader calls a job `id@name`.
static std::string id_of(const sg::Activity& task) {
  std::string name = task.get_cname();
  return name.substr(0, name.find('@'));
}

static std::string word_at(const std::string& line, size_t from) {
  size_t start = line.find_first_not_of(" \t", from);
  return start == line.npos ? "" : line.substr(start, line.find_first_of(" \t[;-", start) - start);
}

static std::vector<sg::ActivityPtr> read_dot(const std::string& path) {
  std::vector<sg::ActivityPtr> tasks;
  std::unordered_map<std::string, sg::ExecPtr> nodes;
  auto node = [&](const std::string& name) {
    auto& task = nodes[name];
    if (!task) {
      task = sg::Exec::init()->set_name(name)->set_flops_amount(0);
      tasks.push_back(task);
    }
    return task;
  };
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    size_t arrow = line.find("->"), key = line.find("size");
    double size = key == line.npos ? 0 : std::atof(&line[line.find('"', key) + 1]);
    if (arrow == line.npos) {
      if (key != line.npos)
        node(word_at(line, 0))->set_flops_amount(size);
      continue;
    }
    auto from = node(word_at(line, 0)), to = node(word_at(line, arrow + 2));
    if (size <= 0) {
      from->add_successor(to);
      continue;
    }
    sg::CommPtr transfer = sg::Comm::sendto_init()->set_payload_size(size);
    from->add_successor(transfer);
    transfer->add_successor(to);
    tasks.push_back(transfer);
  }
  for (auto& task : tasks)
    task->vetoable_start();
  return tasks;
}

int main(int argc, char** argv) {
  sg::Engine engine(&argc, argv);
  if (argc != 4) {
    std::fprintf(stderr, "usage: dag PLATFORM WORKFLOW PLACEMENT\n");
    return 2;
  }
  engine.load_platform(argv[1]);
  std::string workflow = argv[2];
  bool is_dot = workflow.size() > 4 && workflow.substr(workflow.size() - 4) == ".dot";
  auto tasks = is_dot ? read_dot(workflow) : sg::create_DAG_from_DAX(workflow);

  std::unordered_map<std::string, sg::Host*> placement;
  sg::Host* first = nullptr;
  std::ifstream rows(argv[3]);
  std::string row;
  std::getline(rows, row);
  while (std::getline(rows, row)) {
    size_t start = row.find(',') + 1;
    auto* host = sg::Host::by_name(row.substr(start, row.find(',', start) - start));
    placement[row.substr(0, start - 1)] = host;
    first = first ? first : host;
  }
  auto host_of = [&](const sg::Activity& task) {
    auto found = placement.find(id_of(task));
    return found == placement.end() ? first : found->second;
  };

  for (auto& task : tasks)
    if (auto* transfer = dynamic_cast<sg::Comm*>(task.get())) {
      auto* from = host_of(**transfer->get_dependencies().begin());
      auto* to = host_of(*transfer->get_successors().front());
      transfer->set_source(from)->set_destination(to);
    }
  for (auto& task : tasks)
    if (auto* computation = dynamic_cast<sg::Exec*>(task.get()))
      computation->set_host(host_of(*task));
  engine.run();

  std::printf("task,host,start,end\n");
  for (auto& task : tasks)
    if (dynamic_cast<sg::Exec*>(task.get()))
      std::printf("%s,%s,%.17g,%.17g\n", id_of(*task).c_str(), host_of(*task)->get_cname(), task->get_start_time(),
                  task->get_finish_time());
}
