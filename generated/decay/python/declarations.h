
typedef double decay_real;
#define DECAY_PARAMS 3
#define DECAY_INPUTS 1
#define DECAY_OUTPUTS 1
typedef struct {
    size_t points;
    const double *x[DECAY_INPUTS]; 
    const double *y;        
    const double *sigma;    
    const double *cholesky; 
    double *scratch;        
} decay_data;
typedef struct { ...; } decay_workspace;
typedef double (*decay_method)(decay_workspace *w, double h[DECAY_PARAMS], double noise);
double decay_gauss_newton(decay_workspace *w, double h[DECAY_PARAMS], double noise);     
double decay_steepest_descent(decay_workspace *w, double h[DECAY_PARAMS], double noise); 
typedef enum {
    DECAY_ANNEAL, 
    DECAY_FIXED   
} decay_schedule;
typedef struct {
    double cost;
    double slope;     
    double weight;    
    double curvature; 
    int likelihood;   
} decay_terms;
typedef decay_terms (*decay_loss)(double model, double y, double scale);
decay_terms decay_huber(double model, double y, double scale);   
decay_terms decay_soft_l1(double model, double y, double scale); 
decay_terms decay_cauchy(double model, double y, double scale);  
decay_terms decay_arctan(double model, double y, double scale);  
decay_terms decay_poisson(double model, double y, double scale); 
typedef struct {
    double values[DECAY_PARAMS];
    double q[DECAY_PARAMS]; 
    double ssr;
    double damping;      
    double step_norm;
    int accepted;
} decay_trace_row;
typedef struct {
    decay_method method; 
    decay_schedule schedule;
    double q[DECAY_PARAMS];     
    double lower[DECAY_PARAMS]; 
    double upper[DECAY_PARAMS];
    double tolerance;      
    double target_ssr;     
    double step_tolerance; 
    double damping;        
    double damping_down;   
    double damping_up;     
    int max_iterations;    
    int line_search;       
    int eliminate;         
    int rescue;            
    uint32_t seed;         
    decay_loss loss; 
    double loss_scale;
    int absolute_sigma;    
    int omit_nan;          
    decay_trace_row *trace; 
    int trace_capacity;
} decay_options;
void decay_defaults(decay_options *options);
typedef enum {
    DECAY_CONVERGED,
    DECAY_RUNNING,         
    DECAY_STALLED,         
    DECAY_PLATEAU,         
    DECAY_ITERATION_LIMIT, 
    DECAY_NON_FINITE,      
    DECAY_BIASED,          
    DECAY_STOPPED,         
    DECAY_BAD_DATA,        
    DECAY_TOO_FEW_POINTS,  
    DECAY_BAD_OPTIONS,     
    DECAY_NO_SIGNAL,       
    DECAY_RUNAWAY          
} decay_status;
typedef enum {
    DECAY_DETERMINED,
    DECAY_HELD,      
    DECAY_ON_BOUND,
    DECAY_NO_EFFECT,
    DECAY_CONFOUNDED 
} decay_state;
typedef struct {
    double values[DECAY_PARAMS]; 
    double errors[DECAY_PARAMS]; 
    double covariance[DECAY_PARAMS][DECAY_PARAMS];
    double root[DECAY_PARAMS][DECAY_PARAMS]; 
    double norms[DECAY_PARAMS]; 
    double variance;  
    double ssr;       
    double cost;      
    double condition; 
    size_t count;     
    size_t row;       
    int rank;
    int iterations;
    int restarts;     
    decay_status status;
    unsigned char states[DECAY_PARAMS]; 
} decay_result;
void decay_evaluate(const decay_data *data, const double p[DECAY_PARAMS], double *f);
void decay_jacobian(const decay_data *data, const double p[DECAY_PARAMS], double *f, double *jacobian);
void decay_q_jacobian(const decay_data *data, const double p[DECAY_PARAMS], const double q[DECAY_PARAMS],
    double *f, double *jacobian);
decay_status decay_fit(decay_workspace *work, const decay_data *data, const double start[DECAY_PARAMS],
    const decay_options *options, decay_result *result);
decay_status decay_begin(decay_workspace *work, const decay_data *data, const double start[DECAY_PARAMS],
    const decay_options *options);
decay_status decay_iterate(decay_workspace *work, int iterations);
decay_status decay_finish(decay_workspace *work, decay_result *result);
#define DECAY_MINIMA 6
typedef struct {
    double values[DECAY_MINIMA][DECAY_PARAMS];
    double costs[DECAY_MINIMA];
    int count;
} decay_minima;
decay_status decay_search(decay_workspace *work, const decay_data *data, const double *start,
    const decay_options *options, decay_result *result, decay_minima *minima);
decay_status decay_begin_search(decay_workspace *work, const decay_data *data, const double *start,
    const decay_options *options, decay_minima *minima);
typedef enum {
    DECAY_FROM_START,  
    DECAY_FIND_START,  
    DECAY_FIND_LOWEST  
} decay_search_mode;
typedef struct {
    size_t fits;
    decay_data data; 
    size_t x_stride[DECAY_INPUTS];
    size_t sigma_stride;
    const double *start;
    size_t start_stride;
    double *values;        
    double *errors;        
    unsigned char *states; 
    double *ssr;           
    int *iterations;       
    unsigned char *status; 
    double *cost;          
    double *r_squared;     
    int *dof;              
    double *covariance;    
    decay_search_mode search;
} decay_batch;
typedef struct { ...; } decay_batch_workspace;
size_t decay_fit_batch(decay_batch_workspace *work, const decay_batch *batch, const decay_options *options);
size_t decay_begin_batch(decay_batch_workspace *work, const decay_batch *batch, const decay_options *options);
size_t decay_continue_batch(decay_batch_workspace *work, const decay_batch *batch, size_t fits);
size_t decay_search_batch(decay_batch_workspace *work, const decay_batch *batch,
    const decay_options *options);
void decay_evaluate_batch(const decay_batch *batch, double *f);
#define DECAY_MOST_REDUCED 3000 
typedef struct {
    const int32_t *labels[DECAY_PARAMS]; 
    size_t counts[DECAY_PARAMS];         
    double *values;        
    double *errors;
    unsigned char *states; 
} decay_groups;
typedef struct {
    double variance, ssr, cost;
    size_t count, row, rank;
    int iterations;
    decay_status status;
} decay_grouped_result;
size_t decay_grouped_bytes(const decay_data *data, const decay_groups *groups);
decay_status decay_fit_grouped(void *work, const decay_data *data, const decay_groups *groups,
    const decay_options *options, decay_grouped_result *result);
decay_status decay_begin_grouped(void *work, const decay_data *data, const decay_groups *groups,
    const decay_options *options);
decay_status decay_iterate_grouped(void *work, int iterations);
decay_status decay_finish_grouped(void *work, decay_grouped_result *result);
decay_loss decay_loss_number(int number);
decay_method decay_method_number(int number);
decay_status decay_fit_packed(decay_workspace *work, const char *packed, size_t points, int weighted,
    const decay_real *start, const decay_options *options, int iterations, decay_result *result);
