// Ceres on a bundle-adjustment problem: automatic derivatives, one thread, default stopping rules.
#include <ceres/ceres.h>
#include <ceres/rotation.h>

struct Reprojection {
  double u, v;
  template <class T> bool operator()(const T* camera, const T* point, T* residual) const {
    T seen[3];
    ceres::AngleAxisRotatePoint(camera, point, seen);
    const T depth = seen[2] + camera[5];
    const T x = -(seen[0] + camera[3]) / depth, y = -(seen[1] + camera[4]) / depth;
    const T radius2 = x * x + y * y;
    const T scale = camera[6] * (1.0 + radius2 * (camera[7] + camera[8] * radius2));
    residual[0] = scale * x - u;
    residual[1] = scale * y - v;
    return true;
  }
};

// Returns the final cost. `seconds` gets the time of the solve alone, without building the problem.
extern "C" double adjust(int solver, long rows, const long* camera, const long* point, const double* uv,
                         double* cameras, double* points, double* seconds) {
  const ceres::LinearSolverType solvers[] = {ceres::DENSE_SCHUR, ceres::SPARSE_SCHUR, ceres::ITERATIVE_SCHUR};
  ceres::Problem problem;
  ceres::Solver::Options options;
  options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  for (long i = 0; i < rows; i++) {
    auto* cost = new ceres::AutoDiffCostFunction<Reprojection, 2, 9, 3>(new Reprojection{uv[2 * i], uv[2 * i + 1]});
    problem.AddResidualBlock(cost, nullptr, cameras + 9 * camera[i], points + 3 * point[i]);
    options.linear_solver_ordering->AddElementToGroup(points + 3 * point[i], 0);
    options.linear_solver_ordering->AddElementToGroup(cameras + 9 * camera[i], 1);
  }
  options.linear_solver_type = solvers[solver];
  options.preconditioner_type = ceres::SCHUR_JACOBI;
  options.num_threads = 1;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  *seconds = summary.total_time_in_seconds;
  return summary.final_cost;
}
